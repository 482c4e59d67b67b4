"""Formats that were made for graphs: GML, GraphML, Pajek, Matrix Market and METIS."""
