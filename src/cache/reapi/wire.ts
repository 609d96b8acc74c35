// Protocol buffers from definitions written as values, so that each message's TypeScript type follows from its own.
// The encoding is the canonical one that digests need: fields in order, and none that holds its default.
import protobuf from "protobufjs/minimal.js";
import { ServiceError } from "../service.ts";

const VARINT = 0;
const DELIMITED = 2;

interface Field<In, Out> {
  absent(): Out;
  write(writer: protobuf.Writer, number: number, value: In, evenIfDefault: boolean): void;
  read(reader: protobuf.Reader, wireType: number, earlier: Out): Out;
}

export interface Message<In, Out> extends Field<In, Out | undefined> {
  encode(value: In): Buffer;
  decode(bytes: Uint8Array): Out;
}

export type Decoded<M> = M extends Message<never, infer Out> ? Out : never;
export type Encodable<M> = M extends { encode(value: infer In): Buffer } ? In : never;

function scalar<T>(
  wireType: number,
  empty: T,
  put: (writer: protobuf.Writer, value: T) => void,
  take: (reader: protobuf.Reader) => T,
): Field<T, T> {
  return {
    absent: () => empty,
    write(writer, number, value, evenIfDefault) {
      const isDefault = value instanceof Uint8Array ? value.length === 0 : value === empty;
      if (evenIfDefault || !isDefault) put(writer.uint32((number << 3) | wireType), value);
    },
    read: take,
  };
}

export const text = scalar<string>(
  DELIMITED,
  "",
  (writer, value) => writer.string(value),
  (reader) => reader.string(),
);
export const flag = scalar<boolean>(
  VARINT,
  false,
  (writer, value) => writer.bool(value),
  (reader) => reader.bool(),
);
export const integer = scalar<number>(
  VARINT,
  0,
  (writer, value) => writer.int64(value),
  (reader) => Number(reader.int64().toString()),
);
export const bytes = scalar<Uint8Array>(
  DELIMITED,
  new Uint8Array(),
  (writer, value) => writer.bytes(value),
  (reader) => reader.bytes(),
);

export function many<In, Out>(item: Field<In, Out>): Field<readonly In[], NonNullable<Out>[]> {
  return {
    absent: () => [],
    write(writer, number, values) {
      for (const value of values) item.write(writer, number, value, true);
    },
    read(reader, wireType, values) {
      const isPacked = wireType === DELIMITED && (item as unknown) === integer;
      const end = isPacked ? reader.uint32() + reader.pos : reader.pos + 1;
      while (reader.pos < end) values.push(item.read(reader, wireType, item.absent()) as NonNullable<Out>);
      return values;
    },
  };
}

type Fields = Readonly<Record<string, readonly [number: number, field: Field<never, unknown>]>>;
type InOf<F extends Fields> = { readonly [Name in keyof F]?: Parameters<F[Name][1]["write"]>[2] | undefined };
type OutOf<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name][1]["absent"]> };

export function message<const F extends Fields>(fields: F): Message<InOf<F>, OutOf<F>> {
  const ordered = Object.entries(fields)
    .map(([name, [number, field]]) => ({ name, number, field }))
    .sort((a, b) => a.number - b.number);
  const byNumber = new Map(ordered.map((each) => [each.number, each]));
  const writeFields = (writer: protobuf.Writer, value: InOf<F>): protobuf.Writer => {
    for (const { name, number, field } of ordered) {
      if (value[name] !== undefined) field.write(writer, number, value[name] as never, false);
    }
    return writer;
  };
  const readFields = (encoded: Uint8Array): OutOf<F> => {
    const reader = protobuf.Reader.create(encoded);
    const value: Record<string, unknown> = {};
    for (const { name, field } of ordered) value[name] = field.absent();
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const known = byNumber.get(tag >>> 3);
      if (known) value[known.name] = known.field.read(reader, tag & 7, value[known.name]);
      else reader.skipType(tag & 7);
    }
    return value as OutOf<F>;
  };
  return {
    absent: () => undefined,
    write: (writer, number, value) => void writeFields(writer.uint32((number << 3) | DELIMITED).fork(), value).ldelim(),
    read: (reader) => readFields(reader.bytes()),
    encode: (value) => writeFields(protobuf.Writer.create(), value).finish() as Buffer,
    decode(encoded) {
      try {
        return readFields(encoded);
      } catch {
        throw new ServiceError("fatal", "it sent a message that cannot be read");
      }
    },
  };
}
