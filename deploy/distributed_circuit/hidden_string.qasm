// Bernstein and Vazirani: one query to f(x) = s·x reveals the hidden string s, here 11111.
OPENQASM 2.0;
include "qelib1.inc";
qreg query[5];
qreg answer[1];
creg found[5];
x answer;
h answer;
h query;
cx query, answer[0];
h query;
measure query -> found;
