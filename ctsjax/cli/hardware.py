"""Chooses the device, and joins the other processes of a job."""

import ipaddress
from typing import Any

import jax

from ctsjax.errors import DesignError

_HEARTBEAT_SECONDS = 100


def _loopback_host(address: str) -> str | None:
    """Return the host of HOST:PORT as a numeric address, if it is on the loopback interface."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host if ipaddress.ip_address(host).is_loopback else None
    except ValueError:
        return "127.0.0.1" if host.lower() == "localhost" else None


def _exchange_only_on(host: str) -> None:
    """Have the processes' own connections listen on that address.

    JAX's Gloo transport would listen on the address of the machine's name. No setting changes
    that, so the CPU's client is made here, from parts that JAX does not publish.
    """
    from jax._src import distributed, xla_bridge  # noqa: PLC0415
    from jax._src.lib import _jax  # noqa: PLC0415

    def cpu_client() -> Any:
        peers: Any = distributed.global_state.client
        return xla_bridge.make_cpu_client(_jax.make_gloo_tcp_collectives(peers, hostname=host))

    xla_bridge.register_backend_factory("cpu", cpu_client, fail_quietly=False)


def _join(coordinator: str, processes: int | None, number: int | None) -> None:
    options: dict[str, Any] = {}
    if coordinator != "auto":
        has_port = coordinator.rpartition(":")[2].isdigit()
        if processes is None or number is None or number >= processes or not has_port:
            raise DesignError(
                "--coordinator: give HOST:PORT with --processes N and a --process-id below N."
            )
        options.update(coordinator_address=coordinator, num_processes=processes, process_id=number)
        host = _loopback_host(coordinator)
        if host is not None:
            # JAX would otherwise listen on every interface.
            options["coordinator_bind_address"] = coordinator
            _exchange_only_on(host)
    # This service would take SIGTERM for itself, and the job would run on.
    jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(**options, heartbeat_timeout_seconds=_HEARTBEAT_SECONDS)
    except (ValueError, RuntimeError) as error:
        raise DesignError(
            f"--coordinator: the processes could not join: {str(error).splitlines()[0]} Outside a"
            " cluster's job, give HOST:PORT with --processes and --process-id."
        ) from None


def choose(
    platform: str | None,
    coordinator: str | None = None,
    processes: int | None = None,
    number: int | None = None,
) -> None:
    """Join the other processes, if any, and set the device. Call it before anything is computed."""
    if platform == "cpu":
        # JAX would otherwise start every platform that it has a plugin for, even a broken one.
        jax.config.update("jax_platforms", "cpu")
    if coordinator is not None:
        _join(coordinator, processes, number)
    elif processes is not None or number is not None:
        raise DesignError("--coordinator: missing. Give the HOST:PORT of process 0.")
    if platform is None:
        return
    try:
        jax.config.update("jax_default_device", jax.local_devices(backend=str(platform))[0])
    except RuntimeError:
        raise DesignError(
            f"--device {platform}: JAX finds no GPU. On Linux, install an NVIDIA driver and the"
            ' cuda extra (in a clone, pip install ".[cuda]"); or use --device cpu.'
        ) from None
