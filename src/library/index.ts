// The package's main entry. Its declarations, in types/, are written by hand: they are the promise.
export { PosternError } from '../base/errors';
export { open } from './client';
export { specli } from './specli/client';
export * from './specli/results';
