import { randomUUID } from 'node:crypto';
import initSqlJs from 'sql.js';

export const sql = new (await initSqlJs()).Database();
sql.run(`CREATE TABLE customer (email TEXT UNIQUE, name TEXT);
         INSERT INTO customer VALUES ('ada@example.invalid', 'Ada Lovelace')`);

export interface Product {
  id: string;
  name: string;
  cents: number;
  ratings: number[];
  maker: { name: string } | null;
}

export interface Order {
  id: string;
  state: 'open' | 'paid' | 'refunded';
  lines: { productId: string; quantity: number }[];
  payment?: { cents: number };
}

export const products: Product[] = ['Lamp', 'Desk', 'Chair', 'Shelf', 'Rug', 'Clock'].map((name, at) => ({
  id: randomUUID(),
  name,
  cents: 1000 * (at + 1),
  ratings: name === 'Rug' ? [] : [4, 5],
  maker: name === 'Clock' ? null : { name: 'Acme' },
}));
export const orders = new Map<string, Order>();
export const lists = new Map<string, { id: string; title: string }>();
export const reviews: { author: string; website?: string }[] = [];
