#!/bin/sh
# In this folder: make && sbatch submit.sbatch
# Time and memory are estimates with a margin. Submitting again runs only what is missing.
#SBATCH --job-name=brianeeg
#SBATCH --array=0-@LAST_TASK@
#SBATCH --cpus-per-task=1
#SBATCH --mem=@MEGABYTES@M
#SBATCH --time=@MINUTES@
#SBATCH --output=slurm-%A-%a.log@GPU@
status=0
job=$SLURM_ARRAY_TASK_ID
while [ "$job" -lt @N_JOBS@ ]; do
    /bin/sh ./run.sh "$job" || status=1
    job=$((job + @N_TASKS@))
done
exit $status
