import path from 'node:path';
import { expect, test } from 'vitest';
import { compileFile, runProgram } from '../support/boot';

const FAULT = 139;
const OUT_OF_MEMORY = 137;

const STATUSES = {
  heap_moves_in_2_mib: 0,
  regrown_heap_is_zero: 0,
  past_the_heap: FAULT,
  untouched_memory_is_free: 0,
  fork_copies_on_write: 0,
  kernel_writes_copy_too: 0,
  bad_mappings_are_refused: 0,
  a_device_stays_shared: 0,
  in_a_hole: FAULT,
  write_to_code: FAULT,
  read_of_nothing: FAULT,
  read_of_kernel: FAULT,
  run_data: FAULT,
  run_own_code: 0,
  deep_stack: 0,
  endless_stack: FAULT,
  exhaustion: OUT_OF_MEMORY,
  exhaustion_by_tables: OUT_OF_MEMORY,
  a_small_program_runs_beside_a_hog: 0,
};

test.each([[[]], [['--checks']]])(
  "a program's memory behaves, and all of it comes back (options: %j)",
  async (options) => {
    const elf = await compileFile(path.join(__dirname, 'programs', 'memory.c'), '-O0');
    const { stdout, status } = await runProgram(elf, ['--memory', '64', ...options]);
    expect(stdout.match(/^case (?!warm_up).*/gm), stdout).toEqual(
      Object.entries(STATUSES).map(([name, expected]) => `case ${name} ${expected} 0`),
    );
    expect(status).toBe(0);
  },
);
