program: magic_square.qor
shots: 900
