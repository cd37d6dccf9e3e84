import type { Environment } from '../base/host';
import { mediaKind } from '../base/http/media';
import { textChunks } from '../base/http/reply-body';
import { limit, pastLimit } from '../base/limits';
import type { Reply } from './call';

export interface StreamEvent {
  event?: string;
  id?: string;
  data: string;
}

async function* linesOf(reply: Reply, env: Environment): AsyncGenerator<string> {
  let pending = '';
  let endedInReturn = false;
  for await (const chunk of textChunks(reply)) {
    const lines = (endedInReturn ? chunk.replace(/^\n/, '') : chunk).split(/\r\n|\r|\n/);
    endedInReturn = chunk.endsWith('\r');
    lines[0] = pending + lines[0];
    pending = lines.pop() ?? '';
    if (pending.length > limit(env, 'REPLY_BYTES')) throw pastLimit(env, 'REPLY_BYTES', 'A line of the stream');
    yield* lines;
  }
  yield* [pending, ''];
}

/** The events of `text/event-stream` (HTML §9.2.6), or the lines of NDJSON, as they arrive. */
export async function* eventsOf(reply: Reply, env: Environment): AsyncGenerator<StreamEvent> {
  const isEvents = mediaKind(reply.headers['content-type']) === 'events';
  let fields: Omit<StreamEvent, 'data'> = {};
  let data: string[] = [];
  for await (const line of linesOf(reply, env)) {
    if (!isEvents) {
      // RFC 7464 starts each value with a record separator.
      if (line.trim()) yield { data: line.replace('\u001e', '') };
    } else if (line === '') {
      if (data.length > 0) yield { ...fields, data: data.join('\n') };
      [fields, data] = [{}, []];
    } else {
      const [, name, value = ''] = /^([^:]*)(?:: ?(.*))?$/s.exec(line) ?? [];
      if (name === 'data') data.push(value);
      else if (name === 'event' || name === 'id') fields[name] = value;
    }
  }
}
