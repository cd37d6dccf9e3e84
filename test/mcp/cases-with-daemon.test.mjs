import { expect } from 'vitest';
import { testCases } from '../support/cases.mjs';

testCases('mcp', {
  env: { POSTERN_DAEMON: 'on' },
  after: async (box) => expect(await box.run(['daemon', 'exit'])).toMatchObject({ status: 0 }),
});
