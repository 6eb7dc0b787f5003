"""Blocking clients from the standard library, and curl, made awaitable."""

import asyncio
import ftplib
import http.client
import random
import shutil
import socket
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from tests.support.waiting import WAIT_TIMEOUT_S

# Larger than the socket buffers, and with every kind of line ending for ASCII mode to spoil.
IMAGE = b"\r\n\n\r\0" + random.Random(1).randbytes(3_000_000) + b"\n"
HERE = "127.0.0.1"

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")


async def until(transfer, condition):
    await asyncio.wait_for(transfer.until(condition), WAIT_TIMEOUT_S)


def saved(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def curl(*arguments):
    command = ["curl", "-q", "-sSfg", "--noproxy", "*", *map(str, arguments)]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, timeout=WAIT_TIMEOUT_S)
    assert done.returncode == 0, done.stderr
    return done.stdout


async def request(method, url, body=None, headers=None):
    def exchange():
        parts = urlsplit(url)
        connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=WAIT_TIMEOUT_S)
        try:
            connection.request(method, parts.path, body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    return await asyncio.to_thread(exchange)


async def start_request(method, url, headers="", body=b""):
    parts = urlsplit(url)
    reader, writer = await asyncio.open_connection(parts.hostname, parts.port)
    writer.write(f"{method} {parts.path} HTTP/1.1\r\nHost: x\r\n{headers}\r\n".encode() + body)
    return reader, writer


@contextmanager
def logged_in(url, password=None):
    parts = urlsplit(url)
    client = ftplib.FTP(timeout=WAIT_TIMEOUT_S)
    client.connect(parts.hostname, parts.port)
    try:
        client.login(parts.username if password is None else "anonymous", password or parts.password)
        yield client, parts.path
    finally:
        client.close()


async def ftp(url, steps, password=None):
    """Log in and run `steps(client, path)`."""

    def session():
        with logged_in(url, password) as (client, path):
            return steps(client, path)

    return await asyncio.to_thread(session)


def fetch(client, command, rest=None):
    """Unlike `retrbinary`, this sends no TYPE."""
    with client.transfercmd(command, rest) as data, data.makefile("rb") as stream:
        content = stream.read()
    client.voidresp()
    return content


def put(client, command, content, rest=None):
    with client.transfercmd(command, rest) as data:
        data.sendall(content)
    return client.voidresp()


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True
