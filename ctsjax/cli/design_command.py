"""The options and the course that the commands on a design file share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import ctsjax
from ctsjax.cli import common as c

Command = Callable[..., None]


class Request(NamedTuple):
    """The design that a command was given, and what to do with its results."""

    design: Any
    out: Path | None
    overwrite: bool
    as_json: bool

    def run(
        self,
        job: Callable[..., Any],
        accuracy: c.Level | None,
        suffix: str = "",
        *,
        resume: bool | None = None,
        writes_design: bool = False,
        **options: Any,
    ) -> None:
        """Call `job` on the design with these options, save its report, and exit.

        The default folder is the design's name and the `suffix`. `resume` and `writes_design` are
        as for `common.run`.
        """

        def start(progress: Any, folder: Path) -> Any:
            if resume is not None:
                options.update(checkpoint=folder, resume=resume, overwrite=self.overwrite)
            if accuracy is not None:
                options.update(accuracy=accuracy.value)
            return job(self.design, progress=progress, **options)

        name = self.design.name + suffix
        c.run(start, name, self.out, self.overwrite, self.as_json, resume, writes_design)


def design_command(*, distributed: bool = False) -> Callable[[Command], Command]:
    """Make a command of a function that takes a `Request` and then its own options.

    FILE and --out come before those options, and the other shared ones after them. A `distributed`
    command can also run as one of several processes.
    """

    def decorate(function: Command) -> Command:
        def command(
            file: c.File,
            out: c.Out = None,
            overwrite: c.Overwrite = False,
            as_json: c.Json = False,
            device: c.Device = None,
            cluster: c.Cluster = None,
            processes: c.Processes = None,
            process_id: c.ProcessId = None,
            **options: Any,
        ) -> None:
            with c.explained(as_json):
                from ctsjax.cli.hardware import choose  # noqa: PLC0415

                choose(device, cluster, processes, process_id)
                function(Request(ctsjax.load(file), out, overwrite, as_json), **options)

        _, *own = inspect.signature(function).parameters
        names = ["file", "out", *own, "overwrite", "as_json", "device"]
        if distributed:
            names += ["cluster", "processes", "process_id"]
        known = {**inspect.signature(command).parameters, **inspect.signature(function).parameters}
        # Typer reads a command's options from its signature.
        command.__signature__ = inspect.Signature([known[name] for name in names])  # type: ignore[attr-defined]
        command.__name__ = function.__name__
        command.__doc__ = function.__doc__
        return command

    return decorate
