"""The names of the attribution methods. This file imports nothing slow."""

METHODS = {
    "saliency": "Saliency",
    "integrated_gradients": "Integrated gradients",
    "deeplift": "DeepLIFT",
    "lrp": "LRP",
    "grad_cam": "Grad-CAM",
    "occlusion": "Occlusion",
    "lime": "LIME",
    "shap": "SHAP",
}
