program: controlled_unitary.qor    # written by controlled_unitary.py
shots: 1600
