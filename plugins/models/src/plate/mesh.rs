//! The plate's mesh of equal bricks, and its matrices. Each integral over a brick is a product of
//! three integrals along its edges.

use frfit_core::ndarray::{Array2, Array4};
use frfit_numerics::sparse::Pattern;

use super::line::Line;
use crate::sparse::System;

/// One layer at given parameters.
pub(super) struct Ply {
    pub(super) thickness: f64,
    pub(super) elasticity: Array4<f64>,
    pub(super) density: f64,
}

/// How the nodes are numbered.
struct Grid {
    /// The element along x, y and z.
    lines: [Line; 3],
    elements: [usize; 3],
}

impl Grid {
    fn nodes(&self, axis: usize) -> usize {
        self.elements[axis] * self.lines[axis].degree() + 1
    }

    /// The first of a node's three unknowns.
    fn unknown(&self, [i, j, k]: [usize; 3]) -> usize {
        3 * ((i * self.nodes(1) + j) * self.nodes(2) + k)
    }

    fn local_nodes(&self) -> Vec<[usize; 3]> {
        let [x, y, z] = self.lines.each_ref().map(Line::degree);
        (0..=x).flat_map(|i| (0..=y).flat_map(move |j| (0..=z).map(move |k| [i, j, k]))).collect()
    }

    /// The unknowns of each brick of a layer.
    fn bricks(&self, layer: usize) -> impl Iterator<Item = Vec<usize>> {
        let corners = (0..self.elements[0])
            .flat_map(move |i| (0..self.elements[1]).map(move |j| [i, j, layer]));
        corners.map(|brick| {
            let first = |node: [usize; 3]| {
                self.unknown(std::array::from_fn(|axis| {
                    brick[axis] * self.lines[axis].degree() + node[axis]
                }))
            };
            self.local_nodes().into_iter().map(first).flat_map(|first| first..first + 3).collect()
        })
    }

    /// The places of a layer's entries, brick by brick, and by rows within each.
    fn places(&self, layer: usize) -> impl Iterator<Item = (usize, usize)> {
        self.bricks(layer).flat_map(|unknowns| {
            (0..unknowns.len().pow(2))
                .map(move |k| (unknowns[k / unknowns.len()], unknowns[k % unknowns.len()]))
        })
    }
}

pub(super) struct Mesh {
    size: [f64; 2],
    grid: Grid,
    pattern: Pattern,
    /// For each layer, the positions of its places in the pattern.
    positions: Vec<Vec<usize>>,
}

impl Mesh {
    pub(super) fn new(
        size: [f64; 2],
        [along, across]: [usize; 2],
        degree: [usize; 2],
        layers: usize,
    ) -> Self {
        let grid = Grid {
            lines: [degree[0], degree[1], 2].map(Line::new),
            elements: [along, across, layers],
        };
        let unknowns = 3 * (0..3).map(|axis| grid.nodes(axis)).product::<usize>();
        let pattern = Pattern::new(unknowns, (0..layers).flat_map(|layer| grid.places(layer)));
        // The bricks' matrices are symmetric, and a search down one column stays in the cache.
        let position =
            |(column, row)| pattern.position(row, column).expect("the pattern has every place");
        let positions =
            (0..layers).map(|layer| grid.places(layer).map(position).collect()).collect();
        Self { size, grid, pattern, positions }
    }

    pub(super) fn unknowns(&self) -> usize {
        self.pattern.size()
    }

    /// The unknowns and weights of the deflection at a point of the top face; `None` outside it.
    pub(super) fn on_top(&self, point: [f64; 2]) -> Option<Vec<(usize, f64)>> {
        let along = |axis: usize| {
            let share = point[axis] / self.size[axis];
            (0.0..=1.0)
                .contains(&share)
                .then(|| self.grid.lines[axis].interpolate(share, self.grid.elements[axis]))
        };
        let (x, y, top) = (along(0)?, along(1)?, self.grid.nodes(2) - 1);
        Some(
            x.flat_map(|(i, a)| {
                y.clone().map(move |(j, b)| (self.grid.unknown([i, j, top]) + 2, a * b))
            })
            .collect(),
        )
    }

    /// The stiffness and the mass matrix of one brick.
    fn brick(&self, ply: &Ply) -> [Array2<f64>; 2] {
        let (nodes, elements) = (self.grid.local_nodes(), self.grid.elements);
        let lengths =
            [self.size[0] / elements[0] as f64, self.size[1] / elements[1] as f64, ply.thickness];
        // ∫ ∂Nₐ·∂Nᵦ, each derivative along an axis or none.
        let integral = |derivatives: [Option<usize>; 2]| {
            let edges = [0, 1, 2].map(|axis| {
                self.grid.lines[axis].integral(
                    derivatives.map(|along| usize::from(along == Some(axis))),
                    lengths[axis],
                )
            });
            Array2::from_shape_fn((nodes.len(), nodes.len()), |(a, b)| {
                (0..3).map(|axis| edges[axis][[nodes[a][axis], nodes[b][axis]]]).product::<f64>()
            })
        };
        let slopes = [0, 1, 2].map(|j| [0, 1, 2].map(|l| integral([Some(j), Some(l)])));
        let values = integral([None, None]);
        let shape = (3 * nodes.len(), 3 * nodes.len());
        let stiffness = Array2::from_shape_fn(shape, |(row, column)| {
            (0..9)
                .map(|k| {
                    ply.elasticity[[row % 3, k / 3, column % 3, k % 3]]
                        * slopes[k / 3][k % 3][[row / 3, column / 3]]
                })
                .sum()
        });
        [
            stiffness,
            Array2::from_shape_fn(shape, |(row, column)| {
                if row % 3 == column % 3 {
                    ply.density * values[[row / 3, column / 3]]
                } else {
                    0.0
                }
            }),
        ]
    }

    pub(super) fn assemble(&self, plies: &[Ply]) -> System<'_> {
        let [mut stiffness, damping, mut mass] =
            [(); 3].map(|()| vec![0.0; self.pattern.entries()]);
        for (ply, positions) in plies.iter().zip(&self.positions) {
            for (sum, brick) in [&mut stiffness, &mut mass].into_iter().zip(self.brick(ply)) {
                positions
                    .iter()
                    .zip(brick.iter().cycle())
                    .for_each(|(&position, entry)| sum[position] += entry);
            }
        }
        System { pattern: &self.pattern, stiffness, damping, mass, loss_factor: 0.0 }
    }
}
