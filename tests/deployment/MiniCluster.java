import java.io.File;
import java.io.FileOutputStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/** Runs HDFS and YARN in the working folder, with settings given as NAME=VALUE, until killed. */
public class MiniCluster {
    public static void main(String[] settings) throws Exception {
        Thread.currentThread().setUncaughtExceptionHandler((thread, error) -> {
            error.printStackTrace();
            System.exit(1);
        });
        Configuration configuration = new YarnConfiguration();
        for (String setting : settings) {
            String[] parts = setting.split("=", 2);
            configuration.set(parts[0], parts[1]);
        }
        var hdfs = new MiniDFSCluster.Builder(configuration, new File("hdfs")).build();
        hdfs.waitActive();
        var yarn = new MiniYARNCluster("yarn", 1, 1, 1);
        yarn.init(configuration);
        yarn.start();
        yarn.waitForNodeManagersToConnect(60_000);
        yarn.getConfig().unset("net.topology.node.switch.mapping.impl"); // a class that Spark lacks
        for (String part : new String[] {"core", "hdfs", "yarn"}) {
            try (var file = new FileOutputStream("hadoop/" + part + "-site.xml")) {
                yarn.getConfig().writeXml(file);
            }
        }
        System.out.println("HDFS and YARN are up");
        Thread.currentThread().join();
    }
}
