// The gates that a file may use without defining them, from those of elementary.py.
// Each has the very matrix that Qiskit gives it, since under `ctrl` a global phase shows.

gate id q { }
gate u0(time) q { }
gate global_phase(turn) { gphase(turn); }

gate s q { p(pi / 2) q; }
gate sdg q { p(-pi / 2) q; }
gate t q { p(pi / 4) q; }
gate tdg q { p(-pi / 4) q; }
gate sx q { rx(pi / 2) q; gphase(pi / 4); }
gate sxdg q { inv @ sx q; }
gate phase(turn) q { p(turn) q; }
gate u1(turn) q { p(turn) q; }
gate u2(last, first) q { U(pi / 2, last, first) q; }
gate u3(tilt, last, first) q { U(tilt, last, first) q; }
gate u(tilt, last, first) q { U(tilt, last, first) q; }
gate r(turn, azimuth) q { U(turn, azimuth - pi / 2, pi / 2 - azimuth) q; }

gate CX c, q { ctrl @ x c, q; }
gate cx c, q { ctrl @ x c, q; }
gate cy c, q { ctrl @ y c, q; }
gate cz c, q { ctrl @ z c, q; }
gate ch c, q { ctrl @ h c, q; }
gate cs c, q { ctrl @ s c, q; }
gate csdg c, q { ctrl @ sdg c, q; }
gate csx c, q { h q; cs c, q; h q; }
gate cp(turn) c, q { ctrl @ p(turn) c, q; }
gate cphase(turn) c, q { ctrl @ p(turn) c, q; }
gate cu1(turn) c, q { ctrl @ p(turn) c, q; }
gate crx(turn) c, q { ctrl @ rx(turn) c, q; }
gate cry(turn) c, q { ctrl @ ry(turn) c, q; }
gate crz(turn) c, q { ctrl @ rz(turn) c, q; }
// Three rotations that undo one another unless flips come between them. `ctrl @ U` would take six CNOTs.
gate cu(tilt, last, first, overall) c, q {
  rz((first - last) / 2) q;
  cx c, q;
  rz(-(first + last) / 2) q; ry(-tilt / 2) q;
  cx c, q;
  ry(tilt / 2) q; rz(last) q;
  p(overall + (first + last) / 2) c;
}
gate cu3(tilt, last, first) c, q { cu(tilt, last, first, 0) c, q; }

gate rzz(turn) a, b { cx a, b; rz(turn) b; cx a, b; }
gate rxx(turn) a, b { cx a, b; rx(turn) a; cx a, b; }
gate ryy(turn) a, b { sdg a; sdg b; rxx(turn) a, b; s a; s b; }
gate rzx(turn) a, b { cz a, b; rx(turn) b; cz a, b; }
gate ecr a, b { rzx(pi / 2) a, b; x a; }
gate dcx a, b { cx a, b; cx b, a; }
gate iswap a, b { s a; s b; cz a, b; swap a, b; }
gate xx_plus_yy(turn, azimuth) a, b { rz(azimuth) a; rxx(turn / 2) a, b; ryy(turn / 2) a, b; rz(-azimuth) a; }
gate xx_minus_yy(turn, azimuth) a, b { rz(-azimuth) b; rxx(turn / 2) a, b; ryy(-turn / 2) a, b; rz(azimuth) b; }

gate ccx a, b, q { ctrl(2) @ x a, b, q; }
gate ccz a, b, q { ctrl(2) @ z a, b, q; }
gate cswap c, a, b { ctrl @ swap c, a, b; }
gate c3x a, b, c, q { ctrl(3) @ x a, b, c, q; }
gate c4x a, b, c, d, q { ctrl(4) @ x a, b, c, d, q; }
gate c3sx a, b, c, q { h q; ctrl(3) @ s a, b, c, q; h q; }
gate c3sqrtx a, b, c, q { c3sx a, b, c, q; }

// Toffoli gates up to relative phases: Maslov, Phys. Rev. A 93, 022311.
gate rccx a, b, q { h q; t q; cx b, q; tdg q; cx a, q; t q; cx b, q; tdg q; h q; }
gate rc3x a, b, c, q {
  h q; t q; cx c, q; tdg q; h q;
  cx a, q; t q; cx b, q; tdg q; cx a, q; t q; cx b, q; tdg q;
  h q; t q; cx c, q; tdg q; h q;
}
gate rcccx a, b, c, q { rc3x a, b, c, q; }
