"""What an accelerator does for each kind of work, and what XLA makes of the training step for one."""
