# Prices /data/book.csv in four shards, each on a GPU. Needs Kubernetes 1.31, the image in a
# registry of yours, and a ReadWriteMany claim named books. When the Job has ended:
#   gpu-lsmc merge /data/part-*.shard -o /data/results.csv
apiVersion: batch/v1
kind: Job
metadata:
  name: gpu-lsmc
spec:
  completionMode: Indexed
  completions: 4  # The N of --shard below.
  parallelism: 4
  backoffLimitPerIndex: 3  # For any other exit, such as the 2 of a missing or dead GPU.
  podFailurePolicy:
    rules:
      # A pod that is evicted starts again, and --resume picks up its journal.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget}]
      # Exit 1 is a complete shard with failed rows, which another try would not mend.
      - action: FailIndex
        onExitCodes: {containerName: price, operator: In, values: [1]}
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
      containers:
        - name: price
          image: gpu-lsmc:cuda
          args:
            - price
            - /data/book.csv
            - --backend=cuda
            - --keep=backend  # So that no row's own backend leaves the GPU idle.
            - --shard=$(SHARD)/4
            - --output=/data/part-$(SHARD).shard
            - --resume
          env:
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {nvidia.com/gpu: 1}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: books, mountPath: /data}
            - {name: books, mountPath: /cache, subPath: kernel-cache}
      volumes:
        - name: books
          persistentVolumeClaim: {claimName: books}
