"""The work behind `causalgrammar.spark`. Nothing here depends on how a frame is partitioned."""
