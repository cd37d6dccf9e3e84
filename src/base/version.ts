// The build replaces both; they are absent when tests import the source.
declare const __VERSION__: string | undefined;
declare const __BUILD_ID__: string | undefined;

export const VERSION: string = typeof __VERSION__ === 'string' ? __VERSION__ : '0.0.0';

/** A hash of the source. Caches are keyed by it, so that no build reads another's. */
export const BUILD_ID: string = typeof __BUILD_ID__ === 'string' ? __BUILD_ID__ : 'source';
