import { defineConfig } from 'vitest/config';

// The time-outs are generous because they only catch hangs: speed is measured by the benchmark.
export default defineConfig({
  test: { include: ['test/**/*.test.mjs'], testTimeout: 180_000, hookTimeout: 180_000, maxWorkers: 2 },
});
