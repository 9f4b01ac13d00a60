program: ansatz.qor           # written by ansatz.py
shots: 4000
