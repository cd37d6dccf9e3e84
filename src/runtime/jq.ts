import { raw } from 'jq-wasm';
import { badInput, messageOf } from '../base/errors';

/** Runs real jq on JSON text, and gives each result as compact JSON. Numbers that it only passes on keep their digits. */
export async function runJq(filter: string, json: string): Promise<string[]> {
  // jq's own exit status would otherwise become that of the process.
  const { exitCode } = process;
  try {
    // The space keeps a filter such as `-.n` from being read as an option.
    return (await raw(json, ` ${filter}`, ['-c'])).split('\n').filter(Boolean);
  } catch (error) {
    const reason = messageOf(error)
      .replace(/^.*?jq: (error( \(at [^)]*\))?:? ?)?/s, '')
      .split('\n')[0]
      ?.replace(/ \(Unix shell.*| at <top-level>.*/, '');
    throw badInput(
      `The jq filter failed: ${reason}`,
      'Check it against the unfiltered reply; the syntax is that of jq 1.7.',
      'bad_filter',
    );
  } finally {
    process.exitCode = exitCode;
  }
}

/** Refuses a filter that does not compile, before a call is spent on it. */
export async function checkJq(filter: string): Promise<void> {
  await runJq(filter, ' ');
}
