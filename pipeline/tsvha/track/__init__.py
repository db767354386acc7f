"""Mirror the store's studies in MLflow. The store is the truth, so this can always be redone."""
