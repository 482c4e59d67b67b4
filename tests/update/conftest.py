import pytest

from hlp_spark.storage.checkpoints import Checkpoints


@pytest.fixture
def broken(monkeypatch):
    """Fail a command that has written the tables of a level, just before its checkpoint."""
    save = Checkpoints.save

    def run(start, level, *flags):
        def failing(self, checkpoint, *tables, **more):
            if len(checkpoint.levels) == level:
                raise OSError("The disk is gone")
            save(self, checkpoint, *tables, **more)

        with monkeypatch.context() as patch:
            patch.setattr(Checkpoints, "save", failing)
            assert start(*flags).exit_code == 1

    return run
