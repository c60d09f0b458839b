//! Mount matrices, as the configuration and IIO drivers give them.

use eracall_unit::ports::motion::{Mounting, MountingSource};
use glam::Mat3;
use serde::{Deserialize, Serialize};

/// Lets through a rotation that is written with two decimals.
const TOLERANCE: f32 = 0.03;

/// A rotation. Its rows are forward, left and up in the sensor's axes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<f64>>")]
pub struct MountMatrix([[f64; 3]; 3]);

impl TryFrom<Vec<Vec<f64>>> for MountMatrix {
    type Error = &'static str;

    fn try_from(rows: Vec<Vec<f64>>) -> Result<Self, Self::Error> {
        let rows: Option<Vec<[f64; 3]>> = rows.into_iter().map(|row| row.try_into().ok()).collect();
        let rows = rows.and_then(|rows| rows.try_into().ok()).ok_or(
            "expected three rows of three numbers, such as [[1, 0, 0], [0, 1, 0], [0, 0, 1]]",
        )?;
        let matrix = Self(rows).rotation();
        if !(matrix.transpose() * matrix).abs_diff_eq(Mat3::IDENTITY, TOLERANCE) {
            Err("this is no rotation: each row must have length 1, at right angles to the others")
        } else if matrix.determinant() < 0.0 {
            Err(
                "this mirrors the axes: the rows must be forward, left and up, so check their signs",
            )
        } else {
            Ok(Self(rows))
        }
    }
}

impl MountMatrix {
    /// Reads `1, 0, 0; 0, 1, 0; 0, 0, 1`. The identity gives `None`: it is what the kernel shows
    /// when the device tree says nothing.
    pub fn from_driver(text: &str) -> Option<Self> {
        let row = |row: &str| {
            row.split(',')
                .map(|cell| cell.trim().parse().ok())
                .collect()
        };
        let rows: Vec<Vec<f64>> = text.split(';').map(row).collect::<Option<_>>()?;
        let matrix = Self::try_from(rows).ok()?;
        (matrix.rotation() != Mat3::IDENTITY).then_some(matrix)
    }

    pub fn rotation(&self) -> Mat3 {
        Mat3::from_cols_array_2d(&self.0.map(|row| row.map(|cell| cell as f32))).transpose()
    }

    pub fn mounting(&self, source: MountingSource) -> Mounting {
        let rotation = self.rotation();
        Mounting {
            source,
            up: Some(rotation.row(2).normalize().into()),
            forward: Some(rotation.row(0).normalize().into()),
        }
    }
}
