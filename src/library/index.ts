// The package's main entry. Its declarations, in types/, are written by hand: they are the promise.
export { specli } from './specli/client';
export * from './specli/results';
