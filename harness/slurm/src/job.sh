#!/bin/sh
# One job of a sweep. Its arguments are the run's directory, the runtime and the number of shards,
# which is 0 for the probe. It opens its own output, since Slurm gives % and \ in a path a meaning.
if [ "$3" = 0 ]; then
    job=$SLURM_JOB_ID task=0
else
    job=$SLURM_ARRAY_JOB_ID task=$SLURM_ARRAY_TASK_ID
fi
exec >>"$1/slurm/output/$job-$task.txt" 2>&1
exec "$1/slurm/harness" slurm-job "$1" "$2" "$3" "$task"
