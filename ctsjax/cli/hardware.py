"""Chooses the device, and joins the other processes of a job."""

import ipaddress

import jax

from ctsjax.errors import DesignError

_HEARTBEAT_SECONDS = 100


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _join(coordinator: str, processes: int | None, number: int | None) -> None:
    if coordinator == "auto":
        options = {}
    elif (
        processes is None
        or number is None
        or number >= processes
        or not coordinator.rpartition(":")[2].isdigit()
    ):
        raise DesignError(
            "--coordinator: give HOST:PORT with --processes N and a --process-id below N."
        )
    else:
        # JAX would otherwise listen on every interface.
        bound = coordinator if _is_loopback(coordinator) else None
        options = {
            "coordinator_address": coordinator,
            "num_processes": processes,
            "process_id": number,
            "coordinator_bind_address": bound,
        }
    try:
        jax.distributed.initialize(**options, heartbeat_timeout_seconds=_HEARTBEAT_SECONDS)  # type: ignore[arg-type]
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
    """Call it before anything is computed."""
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
            f"--device {platform}: JAX finds no GPU. Install an NVIDIA driver and ctsjax's cuda"
            " extra"
            ' (in a clone, pip install ".[cuda]"), or use --device cpu.'
        ) from None
