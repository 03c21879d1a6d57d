// The options of fio and its engines that options.ts does not honour.

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** These concern files, processes, an engine's plumbing or fio's own output, and leave the requests as they are. */
const HARMLESS = new Set(
  words(`description comm filename filename_format unique_filename directory direct buffered thread
  threads group_reporting invalidate softrandommap fallocate fadvise_hint create_on_open
  create_serialize create_fsync unlink overwrite allow_file_create allow_mounted_write lockfile
  pre_read ioscheduler cpus_allowed cpus_allowed_policy cpumask nice prio priohint
  numa_cpu_nodes numa_mem_policy mem iomem iomem_align mem_align lockmem hugepage-size thp hipri
  hipri_percentage fixedbufs registerfiles nonvectored force_async uncached nowait userspace_reap
  libaio_vectored no_completion_thread cmd_type cdb_len atomic iodepth_batch iodepth_batch_submit
  iodepth_batch_complete_max gtod_reduce gtod_cpu clocksource job_start_clock_id disk_util
  percentile_list lat_percentiles clat_percentiles slat_percentiles block_error_percentiles
  per_job_logs unified_rw_reporting stats significant_figures unit_base bwavgtime iopsavgtime
  continue_on_error ignore_error error_dump verify_fatal verify_dump verify_async verify_async_cpus
  verify_offset verify_state_save verify_write_sequence verify_header_seed verify_policy
  trim_verify_zero thinktime_spin write_iolog read_iolog_chunked replay_redirect dedupe_global uid gid
  cgroup cgroup_nodelete cgroup_weight skip_bad verifysort verifysort_nr rwmixcycle flow_watermark

  uri pool volume brick rbdname clientname clustername conf cont busy_poll touch_objects chunk_size
  chunck_size object_class svcl single-instance single_instance namenode hostname port hdfsdirectory
  hdfs_use_direct initiator serverip direct_write_to_pmem busy_wait_polling`),
);

/** Logs, priorities of single commands, and where a storage engine finds its target. */
const HARMLESS_PREFIXES =
  /^(write_\w+_log|log_|disable_|cmdprio|sqthread_|libblkio_|http|nfs_|cuda_|gpu_|rocm_|xnvme_|rbd_)/;

/** What each would need. */
const REFUSED = new Map(
  Object.entries({
    "zoned namespaces": `zonecapacity read_beyond_wp max_open_zones job_max_open_zones
      ignore_zone_limits zone_reset_threshold zone_reset_frequency recover_zbd_write_error
      write_zone_remainder`,
    "the kernel or SCSI to place the data, where plids would": "write_hint stream_id",
    "protection information": "md_per_io_size pi_act pi_chk apptag apptag_mask",
    "commands other than plain reads, writes and trims": `readfua write_mode read_mode verify_mode
      verify_bytchk sg_write_mode deac write_barrier`,
    "files that exist outside the run": `opendir file_append create_only unlink_each_loop
      sync_file_range verify_state_load`,
    "another program to be run": "exec_prerun exec_postrun profile",
    "requests that are not whole blocks": "bs_unaligned blocksize_unaligned",
    "a model of the host's processor": "thinkcycles",
    "trims among the read-back": "trim_percentage trim_backlog trim_backlog_batch",
    "fio's experimental read-back": "experimental_verify",
    "a ramp that ends on an amount, which --warmup gives": "ramp_size",
    "fio to merge the logs first":
      "merge_blktrace_file merge_blktrace_scalars merge_blktrace_iters",
    "an old fio, and percentage_random has replaced it": "percentage_sequential",
    "an engine that does no block I/O": `cpuload cpumode cpuchunks exit_on_io_done donorname inplace
      program arguments grace_time std_redirect stat_type protocol proto nodelay listen pingpong
      interface ttl window_size mss bindname verb dummy`,
  }).flatMap(([need, names]) => words(names).map((name) => [name, need] as const)),
);

/** The values with which a refused option asks for nothing. A zero elsewhere is a choice, as of a stream id. */
const SWITCHED_OFF = new RegExp(
  "^(readfua|deac|write_barrier|file_append|create_only|unlink_each_loop|verify_state_load|" +
    "b\\w+_unaligned|thinkcycles|trim_\\w+|experimental_verify|ramp_size|md_per_io_size|" +
    "(job_)?max_open_zones|read_beyond_wp|ignore_zone_limits|zonecapacity)=(0|false)$|" +
    "^(sg_)?write_mode=write$|^read_mode=read$",
);

export function cannotChangeIo(option: string, value: string | undefined): boolean {
  return (
    HARMLESS.has(option) ||
    HARMLESS_PREFIXES.test(option) ||
    SWITCHED_OFF.test(`${option}=${value?.toLowerCase()}`)
  );
}

/** Undefined for a name that fio does not know either. */
export function needOfRefused(option: string): string | undefined {
  return REFUSED.get(option);
}
