import * as ort from "onnxruntime-web/wasm";
// The package ships ONNX's schema, but does not export it.
import schema from "./node_modules/onnxruntime-web/lib/onnxjs/ort-schema/protobuf/onnx.js";

const { onnx } = schema;
const { DataType } = onnx.TensorProto;
const { AttributeType } = onnx.AttributeProto;

export type Feeds = Record<string, ort.Tensor>;
type Values = Float32Array | Int8Array | Uint8Array | BigInt64Array;

function typeOf(values: Values): number {
  if (values instanceof Float32Array) return DataType.FLOAT;
  if (values instanceof BigInt64Array) return DataType.INT64;
  return values instanceof Int8Array ? DataType.INT8 : DataType.UINT8;
}

interface NodeOptions {
  readonly integers?: Record<string, number>;
  readonly floats?: Record<string, number>;
  readonly outputs?: number;
}

/** Builds an ONNX model in memory. Values are known by the names that the methods return. */
export class Graph {
  private readonly nodes: schema.onnx.INodeProto[] = [];
  private readonly constants: schema.onnx.ITensorProto[] = [];
  private readonly inputs: schema.onnx.IValueInfoProto[] = [];

  /** A dimension that is a name may change from run to run. */
  input(name: string, dims: readonly (number | string)[]): string {
    const dim = dims.map((size) => (typeof size === "string" ? { dimParam: size } : { dimValue: size }));
    this.inputs.push({ name, type: { tensorType: { elemType: DataType.FLOAT, shape: { dim } } } });
    return name;
  }

  constant(values: Values, dims: number[], name = `constant${this.constants.length}`): string {
    const rawData = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
    this.constants.push({ name, dims, dataType: typeOf(values), rawData });
    return name;
  }

  /** `operator` may begin with its domain: "com.microsoft:QuickGelu". */
  node(
    operator: string,
    input: string[],
    { integers = {}, floats = {}, outputs = 1 }: NodeOptions = {},
  ): string[] {
    const [opType, domain] = operator.split(":").reverse();
    const output = Array.from({ length: outputs }, (_, index) => `node${this.nodes.length}_${index}`);
    const attribute = [
      ...Object.entries(integers).map(([name, i]) => ({ name, i, type: AttributeType.INT })),
      ...Object.entries(floats).map(([name, f]) => ({ name, f, type: AttributeType.FLOAT })),
    ];
    this.nodes.push({ opType, domain, input, output, attribute });
    return output;
  }

  /** A constant that is also an input is never folded away, and is not copied unless it is fed. */
  residentInput(name: string, values: Float32Array, dims: number[]): void {
    this.constant(values, dims, this.input(name, dims));
  }

  async compile(outputs: string[]): Promise<(feeds: Feeds, fetches?: string[]) => Promise<Float32Array[]>> {
    const output = outputs.map((name) => ({ name, type: { tensorType: { elemType: DataType.FLOAT } } }));
    const model = onnx.ModelProto.encode({
      irVersion: 10,
      opsetImport: [{ version: 23 }, { domain: "com.microsoft", version: 1 }],
      graph: { name: "contest", node: this.nodes, initializer: this.constants, input: this.inputs, output },
    }).finish();
    const session = await ort.InferenceSession.create(model, {
      executionProviders: ["wasm"],
      graphOptimizationLevel: "all",
      // The web build leaves these two off unless asked.
      enableCpuMemArena: true,
      enableMemPattern: true,
    });
    return async (feeds, fetches = outputs) => {
      const results = await session.run(feeds, fetches);
      return fetches.map((name) => results[name].data as Float32Array);
    };
  }
}
