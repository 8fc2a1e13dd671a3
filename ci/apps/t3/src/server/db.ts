import 'server-only';
import { env } from '~/env';

export interface Post {
  id: string;
  title: string;
  publishedAt: Date | null;
}

export const db = {
  name: new URL(env.DATABASE_URL).host,
  posts: [{ id: crypto.randomUUID(), title: 'Hello', publishedAt: new Date(0) }] as Post[],
  // As a pool of connections does, this keeps Node from exiting.
  heartbeat: setInterval(() => {}, 1000),
};
