import type { IncomingMessage, RequestOptions } from 'node:http';
import type { Duplex } from 'node:stream';
import { nodeHttp, nodeHttps } from '../builtins';
import { PosternError } from '../errors';

/**
 * Opens a `CONNECT` tunnel. Not https-proxy-agent: that replays a proxy's refusal as if the API had sent it,
 * which would turn "no answer" into an answer.
 */
export function openTunnel(
  proxy: URL,
  options: RequestOptions,
  target: URL,
  onStart: (abort: (error: Error) => void) => void,
): Promise<Duplex> {
  const authority = `${target.hostname}:${target.port || 443}`;
  const client = proxy.protocol === 'https:' ? nodeHttps() : nodeHttp();
  return new Promise((resolve, reject) => {
    const headers = { ...options.headers, Host: authority };
    const request = client.request({ ...options, method: 'CONNECT', path: authority, headers, agent: false });
    onStart((error) => request.destroy(error));
    request.on('error', reject).on('connect', ({ statusCode, statusMessage }: IncomingMessage, socket: Duplex) => {
      if (statusCode === 200) return resolve(socket);
      socket.destroy();
      const message = `The proxy ${proxy.host} refused a tunnel to ${authority}: ${statusCode} ${statusMessage}`;
      const hint = 'Check HTTPS_PROXY and its credentials, or list the host in NO_PROXY.';
      reject(new PosternError('no_answer', message, { code: 'proxy_refused', hint }));
    });
    request.end();
  });
}
