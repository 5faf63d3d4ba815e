//! Reading the XML parts of a workbook.

use std::io::{BufReader, Read};

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

/// Visits each XML event. An empty element comes as a start and an end.
pub fn each_event(part: impl Read, mut visit: impl FnMut(Event) -> Result<()>) -> Result<()> {
    let (mut reader, mut buffer) = (Reader::from_reader(BufReader::new(part)), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Eof => return Ok(()),
            event => visit(event)?,
        }
    }
}

/// Visits each element's start tag, with its name less any namespace prefix.
pub fn each_element(
    part: impl Read,
    mut visit: impl FnMut(&str, &BytesStart) -> Result<()>,
) -> Result<()> {
    each_event(part, |event| match event {
        Event::Start(element) => visit(element.local_name().as_ref(), &element),
        _ => Ok(()),
    })
}

/// The value of the first attribute with this name, whatever its namespace prefix.
pub fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute?;
        if attribute.key.local_name().as_ref() == name {
            return Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned()));
        }
    }
    Ok(None)
}

pub fn switch(element: &BytesStart, name: &str) -> Result<Option<bool>> {
    Ok(attribute(element, name)?.map(|value| value == "1" || value == "true"))
}
