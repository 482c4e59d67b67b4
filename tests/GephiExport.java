import java.io.File;
import org.gephi.io.exporter.api.ExportController;
import org.gephi.io.exporter.plugin.*;
import org.gephi.io.exporter.spi.GraphExporter;
import org.gephi.io.importer.api.ImportController;
import org.gephi.io.processor.plugin.DefaultProcessor;
import org.gephi.project.api.ProjectController;
import org.openide.util.Lookup;

/** Opens the first file in Gephi, and exports it to the next as GML, GraphML, Pajek and GEXF. */
public class GephiExport {
    public static void main(String[] files) throws Exception {
        Lookup lookup = Lookup.getDefault();
        ProjectController projects = lookup.lookup(ProjectController.class);
        projects.newProject();
        ImportController importer = lookup.lookup(ImportController.class);
        var graph = importer.importFile(new File(files[0]));
        importer.process(graph, new DefaultProcessor(), projects.getCurrentWorkspace());
        ExportController controller = lookup.lookup(ExportController.class);
        GraphExporter[] exporters = {
            new ExporterGML(), new ExporterGraphML(), new ExporterPajek(), new ExporterGEXF()
        };
        for (int at = 1; at < files.length; at++) {
            GraphExporter exporter = exporters[at - 1];
            exporter.setWorkspace(projects.getCurrentWorkspace());
            controller.exportFile(new File(files[at]), exporter);
        }
        System.exit(0);
    }
}
