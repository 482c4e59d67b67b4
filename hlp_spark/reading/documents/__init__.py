"""GML, GraphML and Pajek, which the driver parses whole."""
