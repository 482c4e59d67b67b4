import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerJobEnd;

/** Takes a fifth of a second over each job, as a listener that reports lineage may. */
public class SlowListener extends SparkListener {
  @Override
  public void onJobEnd(SparkListenerJobEnd event) {
    try {
      Thread.sleep(200);
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }
}
