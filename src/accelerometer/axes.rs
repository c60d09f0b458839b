//! The three channels of an accelerometer or a gyroscope, and their attributes.

use glam::Vec3;
use industrial_io::{Buffer, Channel, Device};

use super::matrix::MountMatrix;

/// What a sensor measures.
#[derive(Clone, Copy)]
pub enum Quantity {
    /// In m/s².
    Acceleration,
    /// In rad/s.
    Rotation,
}

impl Quantity {
    fn prefix(self) -> &'static str {
        match self {
            Self::Acceleration => "accel",
            Self::Rotation => "anglvel",
        }
    }
}

/// Three buffered channels. A value is (count + offset) × scale.
pub struct Axes {
    pub device: Device,
    quantity: Quantity,
    channels: [Channel; 3],
    scale: Vec3,
    offset: Vec3,
    counts: [Vec<i64>; 3],
}

impl Axes {
    /// `None` unless the device can stream the quantity on three axes.
    pub fn of(device: &Device, quantity: Quantity) -> Option<Self> {
        let [x, y, z] = ["x", "y", "z"]
            .map(|axis| buffered_channel(device, &format!("{}_{axis}", quantity.prefix())));
        Some(Self {
            device: device.clone(),
            quantity,
            channels: [x?, y?, z?],
            scale: Vec3::ONE,
            offset: Vec3::ZERO,
            counts: Default::default(),
        })
    }

    /// An attribute of the first channel, or else of the whole device.
    fn attribute(&self, name: &str) -> Option<String> {
        let shared = [
            format!("in_{}_{name}", self.quantity.prefix()),
            format!("in_{name}"),
            name.into(),
        ];
        let of_device = || {
            shared
                .iter()
                .find_map(|name| device_attribute(&self.device, name))
        };
        channel_attribute(&self.channels[0], name).or_else(of_device)
    }

    /// A refusal is no failure: the sensor is then used as it is.
    fn ask_for(&self, name: &str, value: &str) {
        let own = self
            .channels
            .iter()
            .filter(|channel| channel.has_attr(name));
        let shared = self
            .device
            .has_attr(name)
            .then(|| self.device.attr_write_str(name, value));
        let written = own.map(|channel| channel.attr_write_str(name, value));
        if let Err(error) = shared.into_iter().chain(written).collect::<Result<(), _>>() {
            tracing::debug!(%error, "cannot set {name} to {value}");
        }
    }

    /// Asks for the least value on offer that reaches `wanted`, or else the largest.
    fn tune(&self, name: &str, wanted: f64) {
        let offer = self.attribute(&format!("{name}_available"));
        if let Some(value) = offer.and_then(|offer| choose(&offer, wanted))
            && self.number(name) != value.parse().ok()
        {
            self.ask_for(name, &value);
        }
    }

    fn number(&self, name: &str) -> Option<f64> {
        positive(&self.attribute(name)?)
    }

    /// The count that is furthest from the middle of the scale.
    fn full_scale(&self) -> f64 {
        f64::from(self.channels[0].data_format().bits()).exp2() / 2.0
    }

    pub fn widest_range(&self) -> f64 {
        let offer = self.attribute("scale_available");
        let widest = offer.and_then(|offer| positive(&choose(&offer, f64::INFINITY)?));
        widest.or_else(|| self.number("scale")).unwrap_or_default() * self.full_scale()
    }

    /// Gets as near to the range as the driver allows. `None` if the scale is not known.
    pub fn set_range(&mut self, wanted: f64, true_scale: Option<f64>) -> Option<f32> {
        self.tune("scale", wanted / self.full_scale());
        for (axis, channel) in self.channels.iter().enumerate() {
            let own = |name| channel_attribute(channel, name).or_else(|| self.attribute(name));
            let offset = match own("offset") {
                Some(text) => text.parse().ok()?,
                // Unreadable is not the same as absent.
                None if channel.has_attr("offset") => return None,
                None => 0.0,
            };
            let scale = true_scale.or_else(|| positive(&own("scale")?))?;
            (self.scale[axis], self.offset[axis]) = (scale as f32, offset);
        }
        Some(self.scale.min_element() * self.full_scale() as f32)
    }

    /// Gets as near to the rate as the driver allows. `None` if it does not tell its rate.
    pub fn set_rate(&self, wanted_hz: f64) -> Option<f64> {
        self.tune("sampling_frequency", wanted_hz);
        self.number("sampling_frequency")
    }

    pub fn driver_matrix(&self) -> Option<MountMatrix> {
        MountMatrix::from_driver(&self.attribute("mount_matrix")?)
    }

    pub fn enable(&self) {
        self.channels.iter().for_each(Channel::enable);
    }

    pub fn disable(&self) {
        self.channels.iter().for_each(Channel::disable);
    }

    /// The values in a buffer that has just been filled.
    pub fn values(&mut self, buffer: &Buffer) -> impl Iterator<Item = Vec3> {
        for (channel, counts) in self.channels.iter().zip(&mut self.counts) {
            read_counts(channel, buffer, counts);
        }
        let [x, y, z] = &self.counts;
        let counts = x.iter().zip(y).zip(z);
        counts.map(|((&x, &y), &z)| {
            (Vec3::new(x as f32, y as f32, z as f32) + self.offset) * self.scale
        })
    }
}

/// A channel that can be streamed, in words that [`read_counts`] knows.
pub fn buffered_channel(device: &Device, id: &str) -> Option<Channel> {
    let channel = device.find_input_channel(id)?;
    let format = channel.data_format();
    let plain = matches!(format.length(), 8 | 16 | 32 | 64) && format.repeat() == 1;
    (channel.is_scan_element() && plain).then_some(channel)
}

/// Unlike `Channel::read`, this allocates nothing once `counts` has grown.
pub fn read_counts(channel: &Channel, buffer: &Buffer, counts: &mut Vec<i64>) {
    macro_rules! read {
        ($word:ty) => {
            counts.extend(
                buffer
                    .channel_iter::<$word>(channel)
                    .map(|&word| channel.convert(word) as i64),
            )
        };
    }
    counts.clear();
    let format = channel.data_format();
    match (format.length(), format.is_signed()) {
        (8, true) => read!(i8),
        (8, false) => read!(u8),
        (16, true) => read!(i16),
        (16, false) => read!(u16),
        (32, true) => read!(i32),
        (32, false) => read!(u32),
        (_, true) => read!(i64),
        (_, false) => read!(u64),
    }
}

fn channel_attribute(channel: &Channel, name: &str) -> Option<String> {
    let text = channel.has_attr(name).then(|| channel.attr_read_str(name));
    Some(text?.ok()?.trim().into())
}

pub fn device_attribute(device: &Device, name: &str) -> Option<String> {
    let text = device.has_attr(name).then(|| device.attr_read_str(name));
    Some(text?.ok()?.trim().into())
}

pub fn positive(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|&number: &f64| number > 0.0 && number.is_finite())
}

/// From `a b c` or `[least step most]`. A listed value is kept as it is written, since drivers
/// compare it digit by digit.
fn choose(offer: &str, wanted: f64) -> Option<String> {
    let words = offer.trim_matches(['[', ']']).split_whitespace();
    let mut values: Vec<_> = words
        .filter_map(|word| Some((word.parse::<f64>().ok()?, word)))
        .collect();
    if let (true, &[(least, _), (step, _), (most, _)]) = (offer.starts_with('['), &values[..]) {
        let steps = ((wanted - least) / step).ceil().max(0.0);
        return Some((least + steps * step).min(most).to_string());
    }
    values.sort_by(|one, other| one.0.total_cmp(&other.0));
    // A range of "100 g" falls a little short of it.
    let enough = values.iter().find(|(value, _)| *value >= 0.95 * wanted);
    enough.or(values.last()).map(|&(_, word)| word.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_value_that_is_enough_is_chosen() {
        for (offer, wanted, chosen) in [
            ("400 800 1600 3200", 1000.0, Some("1600")),
            ("1000.000 50.000 400.000", 1000.0, Some("1000.000")),
            ("12.5 26 416", 1000.0, Some("416")),
            ("[100 300 4000]", 900.0, Some("1000")),
            ("[0 1 500]", f64::INFINITY, Some("500")),
            ("", 1.0, None),
        ] {
            assert_eq!(choose(offer, wanted).as_deref(), chosen, "{offer}");
        }
    }
}
