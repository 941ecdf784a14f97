"""With this folder on PYTHONPATH, a process's I2C ioctls go to the test's bus at $I2C_SOCKET."""

import fcntl
import os
import socket
import struct

_I2C_SLAVE, _I2C_FUNCS, _I2C_SMBUS = 0x0703, 0x0705, 0x0720
_real_ioctl = fcntl.ioctl
_addresses = {}


def _ioctl(fd, request, *arguments):
    if request == _I2C_FUNCS:
        arguments[0].value = 0x001E0000
    elif request == _I2C_SLAVE:
        _addresses[fd] = arguments[0]
    elif request == _I2C_SMBUS:
        (message,) = arguments
        byte = message.data.contents.byte
        with socket.socket(socket.AF_UNIX) as link:
            link.connect("\0" + os.environ["I2C_SOCKET"])
            fields = _addresses[fd], message.read_write, message.size, message.command, byte
            link.sendall(bytes(fields))
            error, message.data.contents.byte = struct.unpack("2B", link.recv(2))
        if error:
            raise OSError(error, os.strerror(error))
    else:
        return _real_ioctl(fd, request, *arguments)
    return 0


fcntl.ioctl = _ioctl
