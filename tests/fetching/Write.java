import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Writes with Kafka's own client what clients.py describes. Arguments: brokers, topic, codec... */
public class Write {
  public static void main(String[] arguments) {
    for (int codec = 2; codec < arguments.length; codec++) {
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", arguments[0],
          "compression.type", arguments[codec],
          "transactional.id", UUID.randomUUID().toString(),
          "batch.size", 200_000,
          "linger.ms", 1000);
      try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
        producer.initTransactions();
        for (int transaction = 0; transaction < 3; transaction++) {
          producer.beginTransaction();
          for (int number = 0; number < 300; number++) {
            producer.send(record(arguments[1], number));
            if (number < 3) producer.flush();
          }
          producer.flush();
          if (transaction == 1) producer.abortTransaction();
          else producer.commitTransaction();
        }
      }
    }
  }

  static ProducerRecord<byte[], byte[]> record(String topic, int number) {
    byte[] key = number % 2 == 0 ? ("key " + number).getBytes() : null;
    byte[] value = number % 10 == 4 ? null : ("a b " + number + "\n").repeat(number % 90).getBytes();
    var record = new ProducerRecord<>(topic, 0, 1_700_000_000_000L + number % 7 * 1000, key, value);
    if (number % 3 == 0) record.headers().add("from", "java".getBytes()).add("none", null);
    return record;
  }
}
