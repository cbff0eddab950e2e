"""Tiled matrix multiplication: out = x · weight, accumulated in FP32.

x: [tokens, depth], weight: [depth, width], which is a checkpoint's matrix transposed. The tile sizes are the
paper's TILE_M (rows), TILE_K (depth) and TILE_N (columns), and default to the most that the hardware takes.
"""

import nki
import nki.isa as nisa
import nki.language as nl

from moe_lab_trainium.kernels.tiling import my_tile_starts, transpose_tile

# Of PSUM's 8 banks, 4 accumulate and the others take transposes.
ACCUMULATORS = 4
# Of SBUF's 208 KiB a partition, what the weights may take alone, and together with a row of x.
WEIGHT_BYTES = 160 * 1024
WEIGHT_AND_ROW_BYTES = 196 * 1024
# A DMA reaches full speed at 4 KiB a partition: 2,048 elements of BF16.
DMA_ELEMENTS = 2048


@nki.jit
def matmul(
    x: nl.NkiTensor,
    weight: nl.NkiTensor,
    tile_rows: int = 128,
    tile_depth: int = 128,
    tile_columns: int = 512,
) -> nl.NkiTensor:
    """Each block of weights is loaded once, and stays in SBUF while every token passes."""
    tokens, depth = x.shape
    width = weight.shape[1]
    assert weight.shape[0] == depth, "weight must be [depth, width]"
    out = nl.ndarray((tokens, width), dtype=x.dtype, buffer=nl.shared_hbm)
    starts, first, last = my_share(tokens, width, tile_rows, tile_columns)
    block = block_columns(weight, tile_depth, tile_columns)

    for left in range(first, last, block):
        right = min(left + block, last)
        for start in starts:
            end = min(start + tile_rows, tokens)
            x_tiles = load_rows(x[start:end, :], tile_depth)
            if start == starts[0]:
                # After the first rows of x, so that multiplying starts while weights still arrive.
                weight_tiles = load_weights(weight[:, left:right], tile_depth)
            products = multiply(x_tiles, weight_tiles, tile_columns)
            store_products(out[start:end, left:right], products)
    return out


@nki.jit
def matmul_naive(
    x: nl.NkiTensor,
    weight: nl.NkiTensor,
    tile_rows: int = 128,
    tile_depth: int = 128,
    tile_columns: int = 512,
) -> nl.NkiTensor:
    """The loops the other way round: every tile of tokens loads all the weights again."""
    tokens, depth = x.shape
    width = weight.shape[1]
    assert weight.shape[0] == depth, "weight must be [depth, width]"
    out = nl.ndarray((tokens, width), dtype=x.dtype, buffer=nl.shared_hbm)
    starts, first, last = my_share(tokens, width, tile_rows, tile_columns)
    block = block_columns(weight, tile_depth, tile_columns)

    for start in starts:
        end = min(start + tile_rows, tokens)
        for left in range(first, last, block):
            right = min(left + block, last)
            x_tiles = load_rows(x[start:end, :], tile_depth)
            weight_tiles = load_weights(weight[:, left:right], tile_depth)
            products = multiply(x_tiles, weight_tiles, tile_columns)
            store_products(out[start:end, left:right], products)
    return out


def my_share(tokens: int, width: int, tile_rows: int, tile_columns: int) -> tuple[list[int], int, int]:
    """This core's row tiles, and where its columns start and end.

    The cores split the columns, so that neither loads the other's weights. If there is only one tile of
    columns, they split the rows.
    """
    column_tiles = (width + tile_columns - 1) // tile_columns
    if column_tiles < nl.num_programs():
        return my_tile_starts(tokens, tile_rows), 0, width
    starts = []
    for start in range(0, tokens, tile_rows):
        starts.append(start)
    share = (column_tiles + nl.num_programs() - 1) // nl.num_programs() * tile_columns
    first = nl.program_id(0) * share
    return starts, first, min(first + share, width)


def block_columns(weight: nl.NkiTensor, tile_depth: int, tile_columns: int) -> int:
    """How many columns of weights to hold at once: whole tiles, unless not even one fits."""
    depth_tiles = (weight.shape[0] + tile_depth - 1) // tile_depth
    element_bytes = 4 if weight.dtype == nl.float32 else 2
    room = min(WEIGHT_BYTES, WEIGHT_AND_ROW_BYTES - weight.shape[0] * element_bytes)
    fitting = max(1, room // (depth_tiles * element_bytes))
    if fitting < tile_columns:
        return fitting
    return min(ACCUMULATORS, fitting // tile_columns) * tile_columns


def load_weights(weight: nl.NkiTensor, tile_depth: int) -> list[nl.NkiTensor]:
    """weight: [depth, columns] in HBM. Returns a [tile_depth, columns] tile for each step of the depth."""
    depth, columns = weight.shape
    tiles = []
    # Every DMA takes 0.6 µs to issue, so narrow tiles travel several at a time.
    whole_tiles = depth // tile_depth
    together = max(1, DMA_ELEMENTS // columns)
    for first in range(0, whole_tiles, together):
        count = min(together, whole_tiles - first)
        stacked = weight[first * tile_depth : (first + count) * tile_depth, :]
        weight_sb = nl.ndarray((tile_depth, count, columns), dtype=weight.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=weight_sb, src=stacked.reshape_dim(0, (count, tile_depth)).permute((1, 0, 2)))
        for index in range(count):
            tiles.append(weight_sb[:, index, :])
    if depth % tile_depth > 0:
        ragged_sb = nl.ndarray((depth % tile_depth, columns), dtype=weight.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=ragged_sb, src=weight[whole_tiles * tile_depth : depth, :])
        tiles.append(ragged_sb)
    return tiles


def load_rows(x: nl.NkiTensor, tile_depth: int) -> list[nl.NkiTensor]:
    """x: [rows, depth] in HBM. Returns a [rows, tile_depth] tile for each step of the depth."""
    rows, depth = x.shape
    tiles = []
    chunk = DMA_ELEMENTS // tile_depth * tile_depth
    for first in range(0, depth, chunk):
        size = min(chunk, depth - first)
        x_sb = nl.ndarray((rows, size), dtype=x.dtype, buffer=nl.sbuf)
        nisa.dma_copy(dst=x_sb, src=x[:, first : first + size])
        for offset in range(0, size, tile_depth):
            tiles.append(x_sb[:, offset : min(offset + tile_depth, size)])
    return tiles


def multiply(
    x_tiles: list[nl.NkiTensor], weight_tiles: list[nl.NkiTensor], tile_columns: int
) -> list[nl.NkiTensor]:
    """Returns x · weights in PSUM, as one FP32 tile for each tile of columns."""
    rows, columns = x_tiles[0].shape[0], weight_tiles[0].shape[1]
    products = []
    for left in range(0, columns, tile_columns):
        product_psum = nl.ndarray((rows, min(tile_columns, columns - left)), dtype=nl.float32, buffer=nl.psum)
        products.append(product_psum)

    for step in range(len(x_tiles)):
        x_transposed_sb = transpose_tile(x_tiles[step])
        for index in range(len(products)):
            left = index * tile_columns
            nisa.nc_matmul(
                dst=products[index],
                stationary=x_transposed_sb,
                moving=weight_tiles[step][:, left : min(left + tile_columns, columns)],
                accumulate=step > 0,
            )
    return products


def store_products(out: nl.NkiTensor, products: list[nl.NkiTensor]) -> None:
    """DMA cannot read PSUM, so the products pass through SBUF, and are rounded on the way."""
    out_sb = nl.ndarray(out.shape, dtype=out.dtype, buffer=nl.sbuf)
    left = 0
    for product_psum in products:
        right = left + product_psum.shape[1]
        # On the Scalar engine, which leaves the Vector engine to the next tile's transposes.
        nisa.activation(dst=out_sb[:, left:right], op=nl.copy, data=product_psum)
        left = right
    nisa.dma_copy(dst=out, src=out_sb)
