"""A Prefect server on loopback that ends with its parent: ``python -m … PORT full|brief LOCK``.

A ``full`` server fires schedules; a ``brief`` one is Prefect's ephemeral server, which does not.
The process prints the port that it took, which is any free one if PORT is 0, and locks the file
LOCK while it lives. It stops when its standard input closes, which happens even when the parent is
killed.
"""

import os
import socket
import sys
import threading

from filelock import FileLock

_SHUTDOWN_GRACE_S = 10  # how long the server may take to stop before the process exits anyway


def main(port: int, full: bool) -> None:
    """Serve until standard input closes, and then exit the process."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        sys.exit(f"port {port} cannot be opened: {error.strerror}")
    port = listener.getsockname()[1]
    print(port, flush=True)  # noqa: T201
    # The parent reads only the port from standard output, so send the rest to the log.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"

    # This holds the server once it exists. The thread starts earlier, before the slow imports.
    servers: list = []  # type: ignore[type-arg]

    def stop_with_parent() -> None:
        sys.stdin.read()
        if servers and servers[0].started:
            servers[0].should_exit = True
            threading.Event().wait(_SHUTDOWN_GRACE_S)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not full, final=True)
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1)
    servers.append(uvicorn.Server(config))
    servers[0].run(sockets=[listener])
    os._exit(0)


if __name__ == "__main__":
    with FileLock(sys.argv[3]):
        main(int(sys.argv[1]), sys.argv[2] == "full")
