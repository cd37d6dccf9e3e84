export * from './specli.js';
