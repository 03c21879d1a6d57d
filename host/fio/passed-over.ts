/** These concern files, processes, an engine's plumbing or fio's own output, and leave the requests as they are. */
const OPERATING_SYSTEM_OPTIONS = new Set(
  `description filename filename_format directory direct buffered thread threads group_reporting new_group
  invalidate randrepeat allrandrepeat random_generator softrandommap fallocate fadvise_hint
  create_on_open create_serialize create_fsync unlink overwrite allow_file_create allow_mounted_write
  openfiles file_service_type lockfile pre_read cpus_allowed cpus_allowed_policy cpumask nice prio
  prioclass priohint numa_cpu_nodes numa_mem_policy mem iomem iomem_align mem_align lockmem hipri
  fixedbufs registerfiles nonvectored force_async userspace_reap cmd_type io_submit_mode atomic
  iodepth_batch iodepth_batch_submit iodepth_batch_complete iodepth_batch_complete_min
  iodepth_batch_complete_max gtod_reduce gtod_cpu clocksource disk_util percentile_list
  lat_percentiles clat_percentiles slat_percentiles per_job_logs unified_rw_reporting stats
  significant_figures unit_base refill_buffers scramble_buffers continue_on_error ignore_error
  error_dump exitall_on_error verify_fatal verify_dump verify_async verify_interval verify_pattern
  verify_state_save verify_write_sequence thinktime_spin rate_min ratemin rate_iops_min rate_cycle
  write_iolog uid gid cgroup`.split(/\s+/),
);

/** Logs, priorities, and where a storage engine finds its target. */
const OPERATING_SYSTEM_PREFIXES =
  /^(write_\w+_log|log_|disable_|cmdprio|sqthread_|libblkio_|http|nfs_|cuda_|gpu_|rocm_)|^(uri|pool|volume|brick|rbdname|clientname|clustername|conf|cont|busy_poll)$/;

export function concernsOnlyTheSystem(option: string): boolean {
  return OPERATING_SYSTEM_OPTIONS.has(option) || OPERATING_SYSTEM_PREFIXES.test(option);
}
