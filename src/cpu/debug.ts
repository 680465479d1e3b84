export type WatchKind = 'write' | 'read' | 'access';
