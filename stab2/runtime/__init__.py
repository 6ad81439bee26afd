"""What every layer needs from the machine and from Python. Nothing here knows the mathematics.

Each module can be read alone. Start with `arguments`, which nearly every public function uses.

- Values: `arguments` checks them, `arrays` names their types, and `figures` prints numbers.
- Time and limits: `deadline`, `clock`, `signals`, `memory` and `blas`.
- Parallel work: a `child_process` is a worker of the `process_pool`, which is one of the
  `executors`. A `task_queue` tracks their tasks, and `ordered_map` is built on it.
- Files: `files`, `compression` and `append_log`. The cache folder is in `storage`. It also holds
  the `checkpoints`, which a `save_timer` schedules.
- Warnings: `warning_filter`.
"""
