"""Reads host messages with netqasm's own decoder."""

from netqasm.backend.messages import deserialize_host_msg
from netqasm.lang.instr.flavour import VanillaFlavour
from netqasm.lang.parsing.binary import deserialize


def instructions(message, flavour=None):
    return deserialize(deserialize_host_msg(message).subroutine, flavour or VanillaFlavour()).instructions


def mnemonics(messages, flavour=None):
    return [instruction.mnemonic for message in messages for instruction in instructions(message, flavour)]
