/** OpenOCD's commands that set up a probe, a debug port or its own workings. None has any meaning here. */
const SETTINGS = new Set([
  ...[
    'adapter',
    'adapter_khz',
    'adapter_nsrst_delay',
    'adapter_nsrst_assert_width',
    'interface',
    'transport',
  ],
  ...['reset_config', 'jtag_ntrst_delay', 'jtag_rclk', 'swd', 'dap', 'cortex_m reset_config'],
  ...['cmsis-dap', 'cmsis_dap_serial', 'cmsis_dap_vid_pid', 'cmsis_dap_backend', 'ftdi', 'jlink', 'st-link'],
  ...['hla', 'hla_serial', 'hla_layout', 'hla_vid_pid', 'hla_device_desc'],
  ...['init', 'noinit', 'poll', 'poll_period', 'debug_level', 'flash probe'],
  ...['tcl_port', 'tcl port', 'telnet_port', 'telnet port'],
  ...['gdb_breakpoint_override', 'gdb_memory_map', 'gdb_flash_program', 'gdb_target_description'],
  ...['gdb_report_data_abort', 'gdb_report_register_access_error'],
  ...['gdb breakpoint_override', 'gdb memory_map', 'gdb flash_program', 'gdb target_description'],
  // cortex-debug's helpers for two things that are always on.
  ...['CDLiveWatchSetup', 'CDRTOSConfigure FreeRTOS', 'CDRTOSConfigure auto'],
]);

export function isHardwareSetting([first, second]: readonly string[]): boolean {
  return SETTINGS.has(first) || SETTINGS.has(`${first} ${second}`);
}
