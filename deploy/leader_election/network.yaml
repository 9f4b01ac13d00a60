program: leader_election.qor
shots: 1000
params: {n: 5}
