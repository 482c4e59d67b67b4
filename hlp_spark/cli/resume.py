"""`--resume` compares a run with an earlier attempt, to tell how much of that can be kept."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Location
from hlp_spark.errors import InputError, LostDataError, shown
from hlp_spark.logs import log
from hlp_spark.options import Options
from hlp_spark.release import RELEASE
from hlp_spark.storage.checkpoints import Checkpoint
from hlp_spark.storage.manifest import FILE_NAME, Manifest, read_manifest
from hlp_spark.storage.result import Result
from hlp_spark.storage.stage import Stage

_WITHOUT_BEARING = ("engine", "driver_max_edges")


@dataclass(frozen=True)
class Attempt:
    """This run, as it is compared with earlier ones.

    With `overwrite`, earlier work that does not match is replaced, not refused.
    """

    output: Location
    fingerprint: str
    options: Options
    compact: bool
    overwrite: bool

    def take_over(self, stage: Stage, backend: Backend) -> Manifest | None:
        """Return the output's manifest if the work is done; else clear what cannot be continued."""
        if (manifest := self._finished(backend)) is not None:
            log.info("%s already holds the result of this run", self.output)
        elif (saved := stage.checkpoints.latest()) is None or not self._continues(saved):
            stage.checkpoints.discard()
            stage.result.delete()
        elif (lost := stage.checkpoints.damage(saved)) is not None:
            log.warning("Starting anew: the unfinished run's file %s is lost or damaged.", lost)
            stage.checkpoints.discard()
            stage.result.delete()
        return manifest

    def _finished(self, backend: Backend) -> Manifest | None:
        """Return the output's manifest, if the output is what this run would write."""
        if not (self.output / FILE_NAME).exists():
            return None
        manifest = read_manifest(self.output)
        change = self._change(manifest.fingerprint, manifest.options)
        if change is None and manifest.compact != self.compact:
            change = f"compact was {manifest.compact}, and is now {self.compact}"
        if change is None:
            try:
                Result(backend, self.output, manifest).check()
            except LostDataError:
                change = "files of it are missing"
        return manifest if self._accepts(change, f"the result in {self.output}") else None

    def _continues(self, checkpoint: Checkpoint) -> bool:
        change = self._change(checkpoint.fingerprint, checkpoint.options)
        if not self._accepts(change, f"the unfinished run for {self.output}"):
            return False
        # Only a run by votes gives the same rows in every release.
        if checkpoint.release != RELEASE and (
            self.options.has_objective or "update" in checkpoint.notes
        ):
            log.info("Starting anew: the unfinished run is release %s's", checkpoint.release)
            return False
        return True

    def _change(self, fingerprint: str | None, options: Mapping[str, Any]) -> str | None:
        defaults = asdict(Options())  # for the options that an earlier release did not have
        for name, earlier in (defaults | dict(options)).items():
            now = getattr(self.options, name, None)
            if earlier != now and name not in _WITHOUT_BEARING:
                return f"{name} was {shown(earlier)}, and is now {shown(now)}"
        if fingerprint is None:
            return "it does not record its input"
        return None if fingerprint == self.fingerprint else "the input has changed"

    def _accepts(self, change: str | None, earlier: str) -> bool:
        if change is not None and not self.overwrite:
            raise InputError(
                f"Cannot resume from {earlier}: {change}. Add --overwrite to start anew, or "
                "choose another output path."
            )
        if change is not None:
            log.info("Replacing %s: %s", earlier, change)
        return change is None
