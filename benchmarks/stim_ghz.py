"""`programs/ghz.qor` with link and gate noise, on Stim's sampler.

`python -m benchmarks.stim_ghz SHOTS ACTORS` prints the number of shots with an odd parity, and the seconds that
compiling and sampling took. The parity is a detector, so Stim hands back one bit a shot, which is its quickest form.
"""

import json
import sys
import time

import numpy as np
import stim

from benchmarks.answers import GATE_FIDELITY, LINK_FIDELITY

_BATCH = 16_384


def circuit(actors: int) -> stim.Circuit:
    """Qubit i is actor i's share. The last qubit is each sender's half of its pair, in turn."""
    half, error = actors, 3 * (1 - GATE_FIDELITY) / 4
    noise = f"DEPOLARIZE1({error})"
    lines = [f"{noise} 0", "H 0", f"{noise} 0"]
    for share in range(1, actors):
        lines += [f"H {half}", f"CX {half} {share}", f"DEPOLARIZE1({1 - LINK_FIDELITY}) {share}"]
        lines += [f"CX {share - 1} {half}", f"{noise} {share - 1} {half}", f"MR {half}"]
        # Stim's noise cannot depend on a measurement. Half of the shots make this correction, so it is halved.
        lines += [f"CX rec[-1] {share}", f"DEPOLARIZE1({error / 2}) {share}"]
    shares = " ".join(map(str, range(actors)))
    lines += [f"H {shares}", f"{noise} {shares}", f"M {shares}"]
    lines.append("DETECTOR " + " ".join(f"rec[-{back + 1}]" for back in range(actors)))
    return stim.Circuit("\n".join(lines))


def main(shots: int, actors: int) -> None:
    start = time.perf_counter()
    sampler = circuit(actors).compile_detector_sampler(seed=0)
    batches = (sampler.sample(min(_BATCH, shots - done), bit_packed=True) for done in range(0, shots, _BATCH))
    failed = int(sum(map(np.count_nonzero, batches)))
    print(json.dumps({"failed": failed, "seconds": {"run": time.perf_counter() - start}}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
